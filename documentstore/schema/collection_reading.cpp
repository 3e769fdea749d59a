#include <nlohmann/json.hpp>

#include "documentstore/schema/collection.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

// The part of Collection that reads stored documents, and migrates those of older schema versions.
namespace tandem::detail {
namespace {

Record record_of(Decoded decoded, std::string_view json) {
  return {std::move(decoded.value), {}, decoded.has_more ? std::string(json) : std::string()};
}

// JSON as a migration gives it back, in which a long decimal has been rounded to a double.
std::string respelled(std::string_view json) {
  return encode(type_of<nlohmann::json>, decode(type_of<nlohmann::json>, json).get());
}

bool has_version(std::string_view json, std::int64_t version) {
  const auto document = nlohmann::json::parse(json);
  return document.is_object() && document.value(version_key, nlohmann::json(1)) == version;
}

}  // namespace

std::string Collection::upgrade_json(std::string_view json) const {
  auto tree = decode(type_of<nlohmann::json>, json);
  auto& document = *static_cast<nlohmann::json*>(tree.get());
  if (!document.is_object() || !document.value(version_key, nlohmann::json(1)).is_number_integer())
    throw Fault("is no object with a whole number for its schema version");
  const auto version = document.value(version_key, std::int64_t{1});
  if (version == envelope_.version) return std::string(json);
  if (version > envelope_.version) {
    throw NewerFormat(concat("it has schema version ", version, ", but this program knows ",
                             quote(name()), " only up to ", envelope_.version,
                             "; upgrade the program"));
  }
  document.erase(version_key);
  // Migration steps must not see the id. If the JSON has one, it is taken out here and put back
  // afterwards, so that decoding still checks it.
  const auto id = document.get_ref<nlohmann::json::object_t&>().extract(envelope_.id->key);
  for (const auto& [to, step] : declared_.migrations) {
    if (to <= version) continue;
    if (!step) {
      throw Fault(concat("has schema version ", version,
                         ", and only the application can bring it to ", envelope_.version,
                         "; read it there or, on a branch, have it migrate this branch"));
    }
    try {
      step(document);
    } catch (const std::exception& error) {
      throw Fault(concat("failed the migration to version ", to, ": ", error.what()));
    }
    if (!document.is_object()) throw Fault(concat("is no object after the migration to ", to));
  }
  document.erase(version_key);
  if (id) document[id.key()] = id.mapped();
  auto out =
      open_document(envelope_.version) + encode(type_of<nlohmann::json>, &document).substr(1);
  out.pop_back();
  close_with(out, '}');
  return out;
}

text::MigratedFile Collection::migrate(const text::FileSyntax& syntax,
                                       std::string_view file) const {
  std::exception_ptr first_fault;
  auto migrated = syntax.migrate(file, shape(), [&](std::string_view json) {
    try {
      return std::optional(upgrade_json(json));
    } catch (const Fault&) {
      if (!first_fault) first_fault = std::current_exception();
      return std::optional<std::string>();
    }
  });
  if (!migrated) std::rethrow_exception(first_fault);
  return std::move(*migrated);
}

std::string Collection::upgrade_file(const text::FileSyntax& syntax, std::string file) const {
  if (envelope_.version == 1) return file;
  const auto before = syntax.to_json(file);
  if (has_version(before, envelope_.version)) return file;
  if (syntax.migrate == nullptr) return syntax.edit(file, respelled(before), upgrade_json(before));
  const auto [value, to_write] = migrate(syntax, file);
  auto edited = syntax.edit(file, before, to_write);
  // The edit can take one scalar for another with the same value and another spelling.
  if (respelled(syntax.to_json(edited, shape())) == respelled(value)) return edited;
  return syntax.edit(file, before, value);
}

std::string Collection::file_json(const text::FileSyntax& syntax, std::string_view file) const try {
  try {
    return syntax.to_json(file, shape());
  } catch (const text::Malformed&) {
    // What the struct refuses may be right for a file of another version.
    auto untyped = syntax.to_json(file);
    if (!untyped.starts_with('{') || has_version(untyped, envelope_.version)) throw;
    return untyped;
  }
} catch (const text::Malformed& error) {
  throw showable(error);
}

text::Malformed Collection::showable(const text::Malformed& error) const {
  if (!envelope_.has_secrets) return error;
  std::string cause = error.what();
  for (auto start = cause.find('"'); start != std::string::npos;
       start = cause.find('"', start + 1)) {
    auto end = start + 1;
    while (end < cause.size() && cause[end] != '"') end += cause[end] == '\\' ? 2U : 1U;
    if (end >= cause.size()) break;
    const std::string_view hidden = end == start + 1 ? "" : "...";
    cause.replace(start + 1, end - start - 1, hidden);
    start += hidden.size() + 1;
  }
  return {error.position, cause == error.what() ? cause : concat(cause, "; ", text::leak_warning)};
}

Record Collection::read_json(std::string_view json, std::string_view id) const {
  auto decoded = decode(envelope_, json, id);
  return decoded.value ? record_of(std::move(decoded), json) : read_json(upgrade_json(json), id);
}

Record Collection::read_file(const text::FileSyntax& syntax, std::string_view file,
                             std::string_view id, const std::function<Origin()>& origin) const {
  try {
    const auto json = file_json(syntax, file);
    if (syntax.migrate == nullptr) return read_json(json, id);
    auto decoded = decode(envelope_, json, id);
    return decoded.value ? record_of(std::move(decoded), json)
                         : read_json(migrate(syntax, file).value, id);
  } catch (const text::Malformed& error) {
    throw_invalid(origin(), error.position, error.what());
  } catch (const Fault& fault) {
    throw_invalid(origin(), syntax.locate(file, fault.pointer, fault.part), fault.sentence());
  } catch (const NewerFormat& error) {
    const auto where = origin();
    throw NewerFormat(concat(where.file, where.place, ": ", error.what()));
  }
}

Value Collection::private_copy(const Record& record) const {
  if (envelope_.may_share && !record.json.empty()) {
    return decode(envelope_, record.json, id_of(record.value.get())).value;
  }
  auto copy = deep_copy(type(), record.value.get());
  if (envelope_.may_share) unshare(type(), copy.get());
  return copy;
}

}  // namespace tandem::detail
