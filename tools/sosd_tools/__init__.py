"""What serves the user around the hardware: file readers and capture tools."""

from sosd_model.old_names import keep_old_names

keep_old_names(__name__)
