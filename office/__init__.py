"""The back office: the admin site and its pages. Each action calls one service."""
