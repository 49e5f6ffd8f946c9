"""The synchroniser: from a free-running ADC to frames of symbols. No part of it ever stalls."""
