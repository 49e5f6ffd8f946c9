"""The whole receiver: the synchroniser, a detector and the deframer, joined."""
