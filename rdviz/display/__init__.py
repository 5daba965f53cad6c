"""What a run looks like, for any plotting library: colours, captions, symbols and drawings."""
