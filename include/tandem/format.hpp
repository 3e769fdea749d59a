#pragma once

#include <concepts>
#include <string>
#include <string_view>
#include <version>

#include "tandem/detail/describe.hpp"
#include "tandem/errors.hpp"
#include "tandem/git.hpp"
#include "tandem/id.hpp"
#include "tandem/project_path.hpp"
#include "tandem/secret.hpp"

// Lets std::format take an Id, a ProjectId, a ProjectPath, an Author, a SourceLocation and a
// Secret, with the options of a string. A Secret shows its reference. It does nothing if the
// standard library lacks std::format.
#ifdef __cpp_lib_format
#include <format>

namespace tandem::detail {

template <class T>
concept Formatted =
    is_a<T, Id> || std::same_as<T, ProjectId> || std::same_as<T, ProjectPath> ||
    std::same_as<T, Author> || std::same_as<T, SourceLocation> || std::same_as<T, Secret>;

template <Formatted T>
std::string formatted_text(const T& value) {
  if constexpr (is_a<T, Id>) {
    return value.str();
  } else if constexpr (std::same_as<T, Secret>) {
    return StandardConverter::to(value);
  } else if constexpr (std::same_as<T, Author>) {
    return value.name + " <" + value.email + '>';
  } else if constexpr (std::same_as<T, SourceLocation>) {
    if (value.line == 0) return value.file;
    return value.file + ':' + std::to_string(value.line) + ':' + std::to_string(value.column);
  } else {
    return to_string(value);
  }
}

}  // namespace tandem::detail

// This is a partial specialization, so a program's own formatter for one of the types still wins.
template <tandem::detail::Formatted T>
struct std::formatter<T, char> : std::formatter<std::string_view, char> {
  template <class Context>
  auto format(const T& value, Context& context) const {
    return std::formatter<std::string_view, char>::format(tandem::detail::formatted_text(value),
                                                          context);
  }
};
#endif
