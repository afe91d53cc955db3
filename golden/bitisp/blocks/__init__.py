"""Parts that stages share, or that would crowd one."""
