"""A user's rules, measures and algorithms as bytes, to be hashed and sent to workers."""
