"""Parts that stages share."""
