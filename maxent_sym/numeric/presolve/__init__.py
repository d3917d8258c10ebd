"""From a region to one of full dimension, with one interval for each distinct direction."""
