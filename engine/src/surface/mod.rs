//! Tests of objects against a surface (Sadahiro 1997).
