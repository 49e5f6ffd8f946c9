"""The trellis detector: one forward pass that slides over the frame."""
