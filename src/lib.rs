//! Finds byte strings in data that arrives in pieces.
