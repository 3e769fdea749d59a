#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "documentstore/formats/tree/node.hpp"

namespace tandem::detail::text {

/// What a document's type says about one value and the values inside it. This is all that the code
/// which reads, edits and merges files knows of C++ types. A file need not fit its shape: a part
/// that does not is passed over, and decoding reports it. The default says nothing.
struct Shape {
  /// The kind decides what a plain YAML scalar, such as `1.10` or `no`, means.
  enum class Kind : std::uint8_t {
    /// The type is not known here. A scalar is read as for `any`, but one that is no usable number
    /// is text, and not an error.
    unknown,
    /// A member of no fixed type.
    any,
    text,
    boolean,
    number,
    array,
    object,
  };

  /// A member under its label (as Node::key() gives it), an element of a tuple, or an alternative
  /// under its tag.
  struct Part {
    std::string_view name{};
    const Shape* shape = nullptr;
    /// Whether the part identifies its container among the elements of an array.
    bool identifies = false;
  };

  Kind kind = Kind::unknown;
  bool is_optional = false;
  bool is_set = false;
  bool is_tuple = false;
  std::vector<Part> parts{};
  /// The shape of each element of a list, or of each value of a map.
  const Shape* element = nullptr;
  /// For a variant, the label of the member that names its alternative.
  std::string_view tag_label{};
  std::vector<Part> alternatives{};

  /// The part that has this label or, if the label is empty, this index. Null if there is none.
  [[nodiscard]] const Part* part(std::string_view label, std::size_t index) const;
  /// The shape of the value that has this label or, if the label is empty, this index.
  [[nodiscard]] const Shape& inside(std::string_view label, std::size_t index) const;
  /// The shape of a variant's alternative, which is unknown if the tag names none.
  [[nodiscard]] const Shape& alternative(std::string_view tag) const;
  /// The shape that describes the children of a value: the alternative's if this is a variant.
  [[nodiscard]] const Shape& resolved_for(const Node& value) const;

  /// Gives a value, and the values inside it, their Marks.
  void mark(const Node& value) const;
};

}  // namespace tandem::detail::text
