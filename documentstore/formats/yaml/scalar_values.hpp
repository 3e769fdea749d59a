#pragma once

#include <string>

#include "documentstore/formats/tree/shape.hpp"
#include "documentstore/formats/yaml/document.hpp"

namespace tandem::detail::text::yaml {

/// Appends the value of a scalar as compact JSON. A plain scalar means what the shape expects if it
/// can, and otherwise what YAML 1.2's core schema says. Throws Malformed where people and readers
/// could take it in several ways.
void append_scalar(std::string& json, const Document& document, Index scalar, const Shape& shape);

}  // namespace tandem::detail::text::yaml
