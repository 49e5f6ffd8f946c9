"""The bit-true receiver: number formats, ADC, ACR and search."""
