"""The synchroniser, circuit for circuit. Each stage takes its input in whole rounds."""
