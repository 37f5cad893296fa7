//! Products of very large polynomials.
