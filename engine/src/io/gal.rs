//! Neighbour lists in the GAL format.
