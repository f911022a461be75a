//! The echelon dendrogram.
