#include "unitofwork/coordination/published_values.hpp"

#include "support/base64.hpp"
#include "support/strings.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

// A value starts with one of these. The bytes of a file follow in Base64, as they may be UTF-16.
constexpr std::string_view document_mark = "document:";
constexpr std::string_view json_file_mark = "json:";
constexpr std::string_view yaml_file_mark = "yaml:";
constexpr std::string_view failure_mark = "unreadable:";

}  // namespace

std::string publish_json(std::string_view json) { return concat(document_mark, json); }

std::string publish_failure(std::string_view cause) {
  return concat(failure_mark, is_utf8(cause) ? std::string(cause) : quote(cause));
}

std::string publish_file(Objects& objects, const Oid& blob, std::optional<FileFormat> syntax) try {
  if (!blob) return {};
  if (!syntax) return publish_failure("it is no plain file");
  const auto bytes = objects.blob(blob, limits::document_bytes);
  if (!bytes)
    return publish_failure(
        concat("the file is past the limit of ", limits::document_bytes, " bytes"));
  return concat(*syntax == FileFormat::yaml ? yaml_file_mark : json_file_mark,
                to_base64(*bytes, Base64::padded));
} catch (const MissingObject&) {
  return publish_failure("Git no longer has the file");
}

Record read_published(const Collection& collection, std::string_view id, std::string_view value) {
  const Origin origin{concat(collection.name(), '/', id)};
  const auto mark = value.substr(0, value.find(':') + 1);
  const auto rest = value.substr(mark.size());
  if (mark == failure_mark) throw_invalid(origin, {}, std::string(rest));
  if (mark == document_mark) {
    try {
      return collection.read_json(rest, id);
    } catch (const Fault& fault) {
      throw_invalid(origin, {}, fault.sentence());
    }
  }
  const auto bytes = from_base64(rest, Base64::padded);
  if (!bytes || (mark != json_file_mark && mark != yaml_file_mark))
    throw_invalid(origin, {}, "its value in the change feed is damaged");
  const auto& syntax = mark == yaml_file_mark ? text::yaml_syntax : text::json_syntax;
  return collection.read_file(syntax, *bytes, id, [&] { return Origin(origin); });
}

}  // namespace tandem::detail
