//! Echelon analysis: the tree of peaks and foundations of a map.
