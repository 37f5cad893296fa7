//! What reading a text finds besides its values.

#[derive(Debug, Default)]
pub struct Remarks {
    /// The variable, if the text is an expression.
    pub variable: Option<String>,
    /// Whether the degrees run downwards, if the text says.
    pub descending: Option<bool>,
    /// Which reading was taken where there were two, each with its byte offset.
    pub notes: Vec<(usize, String)>,
}
