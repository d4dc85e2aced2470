"""From the bytes of a user's file to text, pixels or a matrix."""
