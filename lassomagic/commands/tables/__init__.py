"""Tables of stored models: eststo and estadd, and esttab with its other spellings."""
