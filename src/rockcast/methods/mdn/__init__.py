"""The mixture density network of Shahraeeni, Curtis and Chao 2012."""
