"""Speed and accuracy targets. Run each from the top of a checkout: python -m benchmarks.NAME"""
