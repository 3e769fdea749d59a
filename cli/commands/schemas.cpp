#include "cli/commands/schemas.hpp"

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <sstream>
#include <system_error>

#include "cli/advice.hpp"
#include "cli/invocation.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"

namespace tandem::cli {
namespace {

namespace fs = std::filesystem;

constexpr const char* schema_suffix = ".schema.json";

void save_file(const fs::path& path, const std::string& text) {
  std::ofstream file(path, std::ios::binary);
  file << text;
  file.close();
  if (file) return;
  throw std::system_error(errno, std::generic_category(), "cannot write " + path.string());
}

CollectionDescription load_schema(const fs::path& path) {
  if (fs::file_size(path) > limits::document_bytes) {
    throw InvalidDocument(path.string() + " is too large to be a schema file");
  }
  const std::ifstream file(path, std::ios::binary);
  if (!file) {
    throw Unavailable("cannot open " + path.string() + ": " +
                      std::generic_category().message(errno));
  }
  std::ostringstream text;
  text << file.rdbuf();
  return CollectionDescription::from_json_schema(text.str(), path.string());
}

std::vector<CollectionDescription> load_schemas(const fs::path& folder) {
  std::set<fs::path> files;
  if (fs::is_directory(folder)) {
    for (const auto& entry : fs::directory_iterator(folder)) {
      const auto name = entry.path().filename().string();
      if (name.ends_with(schema_suffix) && !name.starts_with('.')) files.insert(entry);
    }
  }
  if (files.empty()) {
    throw NotFound(Missing::other, "there are no schema files in " + folder.string() +
                                       "; write them with `tandem schema --output`, or name their "
                                       "folder with --schemas");
  }
  std::vector<CollectionDescription> all;
  for (const auto& file : files) {
    auto one = load_schema(file);
    if (std::ranges::count(all, one.name(), &CollectionDescription::name) != 0) {
      throw InvalidDocument(file.string() + " is a second schema of " + quoted_text(one.name()) +
                            "; remove one of them");
    }
    all.push_back(std::move(one));
  }
  return all;
}

void print_findings(Format format, const std::vector<Finding>& findings) {
  if (format == Format::table) {
    for (const auto& finding : findings) write_output(to_line(finding) + '\n');
    return;
  }
  Listing listing(format, {});
  for (const auto& [severity, location, message] : findings) {
    listing.add({{"file", location.file},
                 {"line", location.line},
                 {"column", location.column},
                 {"severity", severity == Finding::Severity::error ? "error" : "warning"},
                 {"message", message}});
  }
  listing.finish();
}

}  // namespace

Exit list_collections(const Globals& globals, const SchemaRequest& /*request*/) {
  constexpr std::array reaches{"project", "space", "global"};
  const Invocation invocation(globals);
  Listing listing(format_of(globals),
                  {{"name"}, {"reach"}, {"version_controlled"}, {"version"}, {"unchecked_rules"}});
  for (const auto& each : invocation.collections()) {
    listing.add({{"name", each.name()},
                 {"reach", reaches.at(static_cast<std::size_t>(each.reach()))},
                 {"version_controlled", each.version_controlled()},
                 {"version", each.version()},
                 {"fields", each.keys()},
                 {"unchecked_rules", each.rules()}});
  }
  listing.finish();
  return Exit::success;
}

Exit write_schemas(const Globals& globals, const SchemaRequest& request) {
  if (request.collection.empty() && request.output.empty()) {
    throw UsageError("name a collection to print its schema, or give --output DIR to write all");
  }
  const Invocation invocation(globals);
  auto chosen = invocation.collections();
  if (request.collection.empty()) {
    std::erase_if(chosen, [](const auto& each) { return !each.version_controlled(); });
  } else {
    chosen = {invocation.collection(request.collection)};
  }
  if (request.output.empty()) {
    const auto text = chosen.front().json_schema();
    write_output(format_of(globals) == Format::yaml ? to_yaml(Json::parse(text)) : text);
    return Exit::success;
  }
  fs::create_directories(request.output);
  Listing listing(format_of(globals), {{"collection"}, {"file"}});
  for (const auto& each : chosen) {
    const auto file = fs::path(request.output) / (each.name() + schema_suffix);
    save_file(file, each.json_schema());
    listing.add({{"collection", each.name()}, {"file", file.string()}});
  }
  listing.finish();
  return Exit::success;
}

Exit check_folder(const Globals& globals, const CheckRequest& request) {
  const fs::path root = request.folder;
  if (!fs::is_directory(root))
    throw NotFound(Missing::other, "there is no folder " + root.string());
  const auto schemas = load_schemas(request.schemas.empty() ? (root / ".schemas").lexically_normal()
                                                            : fs::path(request.schemas));
  const auto report = check_checkout(root, schemas);
  print_findings(format_of(globals), report.findings);
  flush_output();
  const auto errors = static_cast<std::size_t>(
      std::ranges::count(report.findings, Finding::Severity::error, &Finding::severity));
  const auto warnings = report.findings.size() - errors;
  for (const auto& each : schemas) {
    if (each.version_controlled()) note_unchecked_rules(each);
  }
  print_message("Checked " + counted(report.documents, "document") + " in " +
                counted(report.projects, "project") + ": " + counted(errors, "error") + ", " +
                counted(warnings, "warning"));
  return errors != 0 || (request.strict && warnings != 0) ? Exit::invalid : Exit::success;
}

}  // namespace tandem::cli
