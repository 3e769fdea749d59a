#include "query/unicode.hpp"

#include <utf8proc.h>

#include <array>
#include <map>
#include <set>

#include "tandem/predicate.hpp"

namespace tandem::detail {
namespace {

using CodePoint = utf8proc_int32_t;

/// Removes the first code point from `text` and returns it. If `text` starts with invalid UTF-8,
/// removes one byte and returns -1.
CodePoint take_code_point(std::string_view& text) {
  CodePoint point = -1;
  const auto length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                       static_cast<utf8proc_ssize_t>(text.size()), &point);
  text.remove_prefix(length > 0 ? static_cast<std::size_t>(length) : 1);
  return length > 0 ? point : -1;
}

void append_code_point(std::string& out, CodePoint point) {
  std::array<utf8proc_uint8_t, 4> bytes{};
  out.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(point, bytes.data()));
}

CodePoint fold_code_point(CodePoint point) { return utf8proc_tolower(utf8proc_toupper(point)); }

}  // namespace

std::string fold_case(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    const char byte = text.front();
    const auto point = take_code_point(text);
    point < 0 ? out.push_back(byte) : append_code_point(out, fold_code_point(point));
  }
  return out;
}

Folding folding_for(std::string_view folded) {
  static const auto sources = [] {
    constexpr CodePoint past_cased_planes = 0x20000;
    std::multimap<CodePoint, CodePoint> all;
    for (CodePoint point = 0; point < past_cased_planes; ++point) {
      if (const auto to = fold_code_point(point); to != point) all.emplace(to, point);
    }
    return all;
  }();
  Folding folding;
  std::set<CodePoint> seen;
  while (!folded.empty()) {
    const auto point = take_code_point(folded);
    if (!seen.insert(point).second) continue;
    for (auto [at, end] = sources.equal_range(point); at != end; ++at) {
      append_code_point(folding.from, at->second);
      append_code_point(folding.to, point);
    }
  }
  return folding;
}

std::optional<std::string> past_prefix(std::string prefix) {
  constexpr CodePoint last = 0x10FFFF;
  constexpr CodePoint before_surrogates = 0xD7FF;
  constexpr CodePoint after_surrogates = 0xE000;
  while (!prefix.empty()) {
    auto start = prefix.size() - 1;
    while ((static_cast<unsigned char>(prefix[start]) & 0xC0U) == 0x80U) --start;
    auto tail = std::string_view(prefix).substr(start);
    const auto point = take_code_point(tail);
    prefix.resize(start);
    if (point == last) continue;
    append_code_point(prefix, point == before_surrogates ? after_surrogates : point + 1);
    return prefix;
  }
  return std::nullopt;
}

bool match_text(Op op, std::string_view text, std::string_view pattern) {
  if (op == Op::starts_with) return text.starts_with(pattern);
  if (op == Op::ends_with) return text.ends_with(pattern);
  return op == Op::equal ? text == pattern : text.find(pattern) != std::string_view::npos;
}

bool match_ignoring_case(Op op, std::string_view text, std::string_view pattern) {
  return match_text(op, fold_case(text), fold_case(pattern));
}

}  // namespace tandem::detail
