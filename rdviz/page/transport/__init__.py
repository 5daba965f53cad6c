"""What passes between the server and a browser: frames, patches of the page, and files."""
