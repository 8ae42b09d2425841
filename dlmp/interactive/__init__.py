"""What the methods of `Case` and `Result` do for a person at a prompt: edits, frames, figures and summaries."""
