#include "documentstore/formats/tree/encoding.hpp"

#include <utf8proc.h>

#include <array>

#include "support/strings.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail::text {
namespace {

using namespace std::string_view_literals;

// Whether the file starts with a pattern of bytes, in which '0' is a zero byte and 'x' is any
// other. A document starts with an ASCII character, so its zero bytes reveal the encoding of a file
// that has no byte-order mark.
bool starts_as(std::string_view file, std::string_view zeros) {
  const auto matches = [](char byte, char pattern) { return (byte == '\0') == (pattern == '0'); };
  return std::ranges::equal(file.substr(0, zeros.size()), zeros, matches);
}

[[noreturn]] void refuse_code_page(std::string_view file) {
  std::size_t at = 0;
  while (const auto size = first_code_point(file.substr(at)).size) at += size;
  throw Malformed(position_at(file, at),
                  concat("the byte 0x", to_hex(file.substr(at, 1)),
                         " is not UTF-8, so the file is probably in a legacy code page such as "
                         "Windows-1252; save it as UTF-8"));
}

}  // namespace

void convert_utf16(std::string_view bytes, std::endian order, std::string& out) {
  const auto refuse = [&](std::string_view cause) {
    throw Malformed(position_at(out, out.size()), concat(cause, "; save the file as UTF-8"));
  };
  const auto take = [&]() -> char32_t {
    if (bytes.size() < 2) refuse("the UTF-16 text ends in the middle of a character");
    const char32_t first = static_cast<unsigned char>(bytes[0]);
    const char32_t second = static_cast<unsigned char>(bytes[1]);
    bytes.remove_prefix(2);
    return order == std::endian::big ? first << 8U | second : second << 8U | first;
  };
  out.reserve(bytes.size() / 2);
  while (!bytes.empty()) {
    char32_t point = take();
    if (is_high_surrogate(point) || is_low_surrogate(point)) {
      const char32_t low = is_high_surrogate(point) ? take() : 0;
      if (!is_low_surrogate(low)) refuse("the UTF-16 text has a lone surrogate");
      point = join_surrogates(point, low);
    }
    append_code_point(out, point);
  }
}

std::optional<std::endian> utf16_order(std::string_view file) {
  if (file.starts_with("\xFF\xFE\0\0"sv) || file.starts_with("\0\0\xFE\xFF"sv) ||
      starts_as(file, "x000") || starts_as(file, "000x")) {
    throw Malformed({1, 1}, "the file is in UTF-32; save it as UTF-8");
  }
  if (file.starts_with("\xFF\xFE") || starts_as(file, "x0")) return std::endian::little;
  if (file.starts_with("\xFE\xFF") || starts_as(file, "0x")) return std::endian::big;
  return std::nullopt;
}

std::string_view as_utf8(std::string_view file, std::string& storage) {
  check_size(file.size());
  if (const auto order = utf16_order(file)) {
    const bool marked = file.starts_with("\xFF\xFE") || file.starts_with("\xFE\xFF");
    convert_utf16(file.substr(marked ? 2 : 0), *order, storage);
    check_size(storage.size());
    return storage;
  }
  if (!is_utf8(file)) refuse_code_page(file);
  return file;
}

Position position_at(std::string_view utf8, std::size_t offset) {
  Position position{1, 1};
  for (std::size_t i = utf8.starts_with(utf8_mark) ? utf8_mark.size() : 0; i < offset; ++i) {
    if (utf8[i] == '\n' || (utf8[i] == '\r' && !utf8.substr(i).starts_with("\r\n"))) {
      position = {position.line + 1, 1};
    } else if ((utf8[i] & 0xC0) != 0x80) {
      ++position.column;
    }
  }
  return position;
}

void check_size(std::size_t bytes) {
  if (bytes <= limits::document_bytes) return;
  throw Malformed({1, 1}, concat("the document is larger than the limit of ",
                                 limits::document_bytes, " bytes; split it into several"));
}

void append_code_point(std::string& out, char32_t point) {
  std::array<utf8proc_uint8_t, 4> bytes{};
  const auto size = utf8proc_encode_char(static_cast<utf8proc_int32_t>(point), bytes.data());
  out.append(reinterpret_cast<const char*>(bytes.data()), static_cast<std::size_t>(size));
}

CodePoint first_code_point(std::string_view bytes) {
  utf8proc_int32_t point = 0;
  const auto size = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(bytes.data()),
                                     std::ssize(bytes), &point);
  if (size <= 0) return {};
  return {static_cast<char32_t>(point), static_cast<std::size_t>(size)};
}

}  // namespace tandem::detail::text
