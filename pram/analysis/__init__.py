"""What a finished run says: its critical paths, and its time on other machines."""
