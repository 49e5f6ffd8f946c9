"""The trellis detector, which slides over the frame."""
