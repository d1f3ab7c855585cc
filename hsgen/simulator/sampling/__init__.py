"""Fields, the one way in which they are updated, and the chains made of those updates."""
