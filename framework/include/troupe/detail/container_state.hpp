#pragma once

#include <deque>
#include <list>
#include <map>
#include <set>
#include <string>
#include <type_traits>
#include <unordered_map>
#include <unordered_set>
#include <vector>

// The ways in which a container can be more than its elements, which are all that is stored of it.
namespace troupe::detail {

// As a ring buffer has: a new one has room for nothing.
template <class T>
concept HasOwnCapacity = requires(T& elements) { elements.set_capacity(1); };

template <class Function>
concept MayBeNull = std::is_constructible_v<Function, std::nullptr_t>;

// A hash with a seed of its own is harmless, since it does not change what the container holds.
template <class T>
concept HasOwnOrder =
    (requires { typename T::key_compare; } && !std::is_empty_v<typename T::key_compare>) ||
    (requires { typename T::key_equal; } && !std::is_empty_v<typename T::key_equal>) ||
    MayBeNull<typename T::hasher>;

template <template <class...> class Container, class... Parts>
Container<Parts...> base_of(const Container<Parts...>&);

template <class T, template <class...> class Container>
concept Extends =
    requires(const T& value) { requires sizeof(T) > sizeof(base_of<Container>(value)); };

template <class T>
concept ExtendsStandardContainer =
    Extends<T, std::vector> || Extends<T, std::deque> || Extends<T, std::list> ||
    Extends<T, std::basic_string> || Extends<T, std::set> || Extends<T, std::multiset> ||
    Extends<T, std::map> || Extends<T, std::multimap> || Extends<T, std::unordered_set> ||
    Extends<T, std::unordered_multiset> || Extends<T, std::unordered_map> ||
    Extends<T, std::unordered_multimap>;

}  // namespace troupe::detail
