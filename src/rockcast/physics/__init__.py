"""Rock physics, reflectivity, wavelets and upscaling: pure, batched, differentiable torch."""
