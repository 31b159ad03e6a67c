# Definition and Handler show what they inherit.
s|detail::StageBuilder|StageBuilder|
s|^// What Definition and Handler have in common|} inline namespace common { //|
# Turns plain comments into Doxygen's.
s|// *NOLINT.*||
s|// IWYU.*||
s|\}  // namespace.*|}|
s|^( *)//( .*)?$|\1///\2|
s|([^ /]) +// |\1 ///< |
# What specialises Boost's templates is no part of the API.
/^class boost::/,/^\};/s|.*||
/^template <class Result, class... Values>$/s|.*||
