"""The application, the main window and its commands. It joins all the other parts."""
