"""What passes between the server and a browser: actions, frames with patches of the page's elements, and files."""
