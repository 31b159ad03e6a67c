# Turns plain comments into Doxygen's.
s|// *NOLINT.*||
s|// IWYU.*||
s|\}  // namespace.*|}|
s|^( *)//( .*)?$|\1///\2|
s|([^ /]) +// |\1 ///< |
