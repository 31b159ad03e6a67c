#pragma once

#include <exception>
#include <string>
#include <string_view>
#include <type_traits>

#include "troupe/codec.hpp"

namespace troupe::detail {

// The Codec of an exception type, as a value.
struct ExceptionCodec {
  std::string (*format)();
  // `error` must have the type.
  std::string (*encode)(const std::exception_ptr& error);
  std::exception_ptr (*decode)(std::string_view bytes);
};

template <class T>
std::string encode_exception(const std::exception_ptr& error) {
  try {
    std::rethrow_exception(error);
  } catch (const T& exception) {
    return encode(exception);
  }
}

template <class T>
std::exception_ptr decode_exception(std::string_view bytes) {
  return std::make_exception_ptr(decode<T>(bytes));
}

// Null if it has none.
template <class T>
[[nodiscard]] const ExceptionCodec* codec_of_exception() noexcept {
  if constexpr (HasCodec<T> && std::is_copy_constructible_v<T>) {
    static constexpr ExceptionCodec codec{Format<T>::name, encode_exception<T>,
                                          decode_exception<T>};
    return &codec;
  } else {
    return nullptr;
  }
}

}  // namespace troupe::detail
