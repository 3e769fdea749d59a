#include "documentstore/schema/ids.hpp"

#include <openssl/sha.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <new>

#include "documentstore/formats/file_syntax.hpp"
#include "documentstore/formats/tree/encoding.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

constexpr std::size_t distinct_digits = 16;
// The limit on the length of a file name, which is in bytes on Linux and in UTF-16 units on Windows
// and macOS.
constexpr std::size_t longest_file_name = 255;

constexpr bool is_ascii(char c) { return (c & 0x80) == 0; }

std::string sha1_digits(std::string_view id, std::size_t count) {
  std::array<unsigned char, SHA_DIGEST_LENGTH> digest{};
  if (SHA1(reinterpret_cast<const unsigned char*>(id.data()), id.size(), digest.data()) ==
      nullptr) {
    throw Unavailable("OpenSSL cannot compute SHA-1; enable its default provider");
  }
  return to_hex({reinterpret_cast<const char*>(digest.data()), count / 2});
}

std::string normal_form(std::string_view utf8, unsigned options) {
  utf8proc_uint8_t* mapped = nullptr;
  const auto size =
      utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(utf8.data()), std::ssize(utf8),
                   &mapped, static_cast<utf8proc_option_t>(options));
  const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> owner(mapped, &std::free);
  if (size < 0) throw std::bad_alloc();
  return {reinterpret_cast<const char*>(mapped), static_cast<std::size_t>(size)};
}

// Whether a file name comes back unchanged from a checkout on macOS. Git converts names to composed
// Unicode there, and HFS+ stores them decomposed, so the decomposed form must also fit in `room`.
bool survives_macos(std::string_view text, std::size_t room) {
  if (text.size() > room || !is_utf8(text) || normal_form(text, UTF8PROC_COMPOSE) != text) {
    return false;
  }
  std::size_t units = 0;
  for (const char c : normal_form(text, UTF8PROC_DECOMPOSE)) {
    if ((c & 0xC0) != 0x80) units += (c & 0xF0) == 0xF0 ? 2 : 1;
  }
  return units <= room;
}

// Whether Windows treats a file name as a device, such as `nul` or `com1`. Windows ignores any
// extension, and spaces before the extension.
bool is_device_name(std::string_view name) {
  name = name.substr(0, name.find('.'));
  while (name.ends_with(' ')) name.remove_suffix(1);
  if (name.size() < 3 || name.size() > 7) return false;
  const auto port = name.substr(0, 3);
  if (text::equals_in_any_case(port, "com") || text::equals_in_any_case(port, "lpt")) {
    const auto number = name.substr(3);
    return (number.size() == 1 && text::is_digit(number[0])) || number == "¹" || number == "²" ||
           number == "³";
  }
  constexpr std::array<std::string_view, 6> devices{"con", "prn",    "aux",
                                                    "nul", "conin$", "conout$"};
  return std::ranges::any_of(devices,
                             [&](auto device) { return text::equals_in_any_case(name, device); });
}

constexpr auto plain_in_names = [] {
  std::array<bool, 256> plain{};
  for (const char c : std::string_view("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                       "0123456789-_.+=@, ")) {
    plain.at(static_cast<unsigned char>(c)) = true;
  }
  return plain;
}();

// Whether a non-ASCII character may stay unescaped in a file name. A combining mark may do so only
// after an unescaped character, since it would combine with the last digit of a `%XX` escape.
bool is_readable(char32_t point, bool after_plain) {
  const auto& property = *utf8proc_get_property(static_cast<utf8proc_int32_t>(point));
  const auto category = property.category;
  const bool letter = category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO;
  const bool mark = category >= UTF8PROC_CATEGORY_MN && category <= UTF8PROC_CATEGORY_ME;
  return property.ignorable == 0 &&
         (letter || category == UTF8PROC_CATEGORY_ND || (mark && after_plain));
}

enum class Letters : std::uint8_t { ascii, any_script };

std::string escape_all_but(Letters letters, std::string_view id) {
  constexpr std::string_view digits = "0123456789ABCDEF";
  std::string name;
  name.reserve(id.size() + text::json_syntax.extension.size());
  bool plain = false;
  for (std::size_t at = 0; at < id.size();) {
    const char c = id[at];
    std::size_t size = 1;
    if (letters == Letters::any_script && !is_ascii(c)) {
      const auto point = text::first_code_point(id.substr(at));
      size = point.size;
      plain = is_readable(point.value, plain);
    } else {
      plain = plain_in_names.at(static_cast<unsigned char>(c));
    }
    if (at == 0 && (c == '.' || c == '-' || c == ' ' || is_device_name(id))) plain = false;
    if (c == ' ' && at + 1 == id.size()) plain = false;
    for (; size > 0; --size, ++at) {
      const auto byte = static_cast<unsigned char>(id[at]);
      if (plain) {
        name += id[at];
      } else {
        name += {'%', digits[byte >> 4U], digits[byte & 15U]};
      }
    }
  }
  return name;
}

std::string escape_id(std::string_view id) {
  const std::size_t room =
      longest_file_name - 1 - distinct_digits - text::json_syntax.extension.size();
  if (!std::ranges::all_of(id, is_ascii) && is_utf8(id)) {
    auto name = escape_all_but(Letters::any_script, id);
    if (survives_macos(name, room)) return name;
  }
  return escape_all_but(Letters::ascii, id);
}

std::string decode_escapes(std::string_view name, std::string_view digits) {
  std::string id;
  id.reserve(name.size());
  for (std::size_t at = 0; at < name.size(); ++at) {
    const auto code = name[at] == '%' ? name.substr(at + 1, 2) : std::string_view();
    if (code.size() == 2 && code.find_first_not_of(digits) == std::string_view::npos) {
      std::uint8_t byte = 0;
      std::from_chars(code.begin(), code.end(), byte, 16);
      id += static_cast<char>(byte);
      at += 2;
    } else {
      id += name[at];
    }
  }
  return id;
}

// Decodes the `%XX` escapes in a file name. Lower-case hex digits are accepted unless the result is
// invalid UTF-8, so that a name such as "50%faster" is taken literally.
std::string unescape_id(std::string_view name) {
  if (name.find('%') == std::string_view::npos) return std::string(name);
  auto id = decode_escapes(name, "0123456789ABCDEFabcdef");
  return is_utf8(id) ? id : decode_escapes(name, "0123456789ABCDEF");
}

// Whether `git fsck` requires this name to be a file and not a folder: `.gitmodules`,
// `.gitattributes`, or an NTFS short name for one of them.
bool is_git_file_name(std::string_view folded) {
  if (folded == ".gitmodules" || folded == ".gitattributes") return true;
  const auto tilde = folded.find('~');
  if (folded.size() != 8 || tilde > 6 ||
      !std::ranges::all_of(folded.substr(tilde + 1), text::is_digit)) {
    return false;
  }
  constexpr std::array<std::string_view, 4> stems{"gitmod", "gitatt", "gi7eba", "gi7d29"};
  return std::ranges::any_of(stems,
                             [&](auto stem) { return stem.starts_with(folded.substr(0, tilde)); });
}

bool is_git_folder_name(std::string_view folded) { return folded == ".git" || folded == "git~1"; }

std::optional<std::string_view> folder_part_fault(std::string_view part) {
  if (part == "..") return "leads out of its parent; give a path from the repository's root";
  if (part.find('\\') != std::string_view::npos) return "has a backslash; put / between parts";
  const auto folded = folded_name(part);
  if (is_git_folder_name(folded) || is_git_file_name(folded)) {
    return "is a name that Git reserves; choose another";
  }
  if (!is_portable_name(part)) return "cannot be checked out on Windows or macOS; choose another";
  return std::nullopt;
}

}  // namespace

std::optional<std::string> id_fault(std::string_view id) {
  if (id.empty()) return "the id is empty; give the document one";
  if (id.size() <= limits::id_bytes) {
    if (id.find('\0') != std::string_view::npos) return "the id has a NUL character; remove it";
    if (!is_utf8(id)) return "the id is not valid UTF-8; convert it, or encode its bytes as text";
    if (id.size() * 3 <= limits::id_bytes || escape_id(id).size() <= limits::id_bytes) {
      return std::nullopt;
    }
  }
  return concat("the id is too long: the limit is ", limits::id_bytes,
                " bytes, and a byte that a file name must escape counts as three; shorten it");
}

std::string file_name(std::string_view id, FileFormat format) {
  return escape_id(id).append(text::syntax_for(format).extension);
}

std::string distinct_file_name(std::string_view id, FileFormat format) {
  return concat(escape_id(id), '~', sha1_digits(id, distinct_digits),
                text::syntax_for(format).extension);
}

std::string folded_name(std::string_view name) {
  std::string folded;
  // Overlong names get ASCII folding only, because Unicode normalisation can take quadratic time
  // and no file system accepts such a name anyway.
  if (std::ranges::all_of(name, is_ascii) || name.size() > 4 * longest_file_name ||
      !is_utf8(name)) {
    folded = name;
    for (char& c : folded) c = text::ascii_lower(c);
  } else {
    // Convert to upper case and then fold. macOS compares names by case folding, while Windows
    // compares them in upper case, which makes a few more letters equal.
    const auto decomposed = normal_form(name, UTF8PROC_DECOMPOSE | UTF8PROC_IGNORE);
    for (std::string_view rest = decomposed; !rest.empty();) {
      const auto point = text::first_code_point(rest);
      const auto upper = utf8proc_toupper(static_cast<utf8proc_int32_t>(point.value));
      text::append_code_point(folded, static_cast<char32_t>(upper));
      rest.remove_prefix(point.size);
    }
    folded = normal_form(folded, UTF8PROC_DECOMPOSE | UTF8PROC_CASEFOLD);
  }
  while (folded.ends_with('.') || folded.ends_with(' ')) folded.pop_back();
  return folded;
}

bool is_document_name(std::string_view name, FileFormat folder) {
  return text::find_syntax(name, folder) != nullptr && !name.starts_with('.');
}

std::string id_of_file(std::string_view name) {
  if (text::find_syntax(name, FileFormat::yaml) != nullptr) name = name.substr(0, name.rfind('.'));
  if (name.size() > distinct_digits && name[name.size() - distinct_digits - 1] == '~') {
    auto id = unescape_id(name.substr(0, name.size() - distinct_digits - 1));
    if (name.ends_with(sha1_digits(id, distinct_digits))) return id;
  }
  return unescape_id(name);
}

std::string shard_of(std::string_view id) { return sha1_digits(id, 2); }

std::string normalise_folder(std::string_view folder) {
  std::string normal;
  for (const auto part : split(folder, '/')) {
    if (part.empty() || part == ".") continue;
    if (const auto fault = folder_part_fault(part)) {
      throw UsageError(concat("in the folder ", quote(folder), ", ", quote(part), ' ', *fault));
    }
    if (!normal.empty()) normal += '/';
    normal += part;
  }
  return normal;
}

bool is_portable_name(std::string_view name) {
  if (name.empty() || name.size() > longest_file_name || name.ends_with('.') ||
      name.ends_with(' ') || has_control_character(name) || is_device_name(name) ||
      name.find_first_of(R"(<>:"/\|?*)") != std::string_view::npos ||
      is_git_folder_name(folded_name(name))) {
    return false;
  }
  return std::ranges::all_of(name, is_ascii) ||
         (survives_macos(name, longest_file_name) &&
          normal_form(name, UTF8PROC_COMPOSE | UTF8PROC_IGNORE) == name);
}

}  // namespace tandem::detail
