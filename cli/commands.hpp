#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// What the command line can ask for. Each command reports failure by its result or by throwing.
namespace tandem::cli {

enum class Exit {
  success = 0,
  failure = 1,
  usage = 2,
  not_found = 3,
  invalid = 4,
  conflict = 5,
  rejected = 6,
  unavailable = 7,
  outcome_unknown = 8,
  newer_format = 9,
};

/// The options that every command takes. Empty means not given.
struct Globals {
  std::string database;
  std::string database_schema;
  std::string project;
  std::string ref;
  std::string format;
  std::string message;
  std::string author;
  std::string committer;
  std::string cache;
  double timeout_seconds = 30;
  bool read_only = false;
};

struct DocumentName {
  std::string collection;
  std::string id;
};

struct GetRequest : DocumentName {
  std::optional<std::string> version;
};
Exit get_document(const Globals& globals, const GetRequest& request);

struct PutRequest : DocumentName {
  std::string file;
  std::vector<std::string> assignments;
  bool strict = false;
};
Exit put_document(const Globals& globals, const PutRequest& request);
Exit remove_document(const Globals& globals, const DocumentName& request);

struct LogRequest : DocumentName {
  std::optional<std::size_t> limit;
};
Exit show_log(const Globals& globals, const LogRequest& request);

struct QueryRequest {
  std::string collection;
  std::vector<std::string> filters;
  std::vector<std::string> order;
  std::vector<std::string> fields;
  std::optional<std::size_t> skip;
  std::optional<std::size_t> limit;
  bool count = false;
  bool explain = false;
};
Exit run_query(const Globals& globals, const QueryRequest& request);

struct WatchRequest : DocumentName {
  std::optional<std::size_t> limit;
  double poll_seconds = 5;
};
Exit watch_changes(const Globals& globals, const WatchRequest& request);

struct ExportRequest {
  std::vector<std::string> collections;
};
Exit export_documents(const Globals& globals, const ExportRequest& request);

struct ImportRequest {
  std::string file;
  std::string collection;
  bool generate_ids = false;
  bool strict = false;
};
Exit import_documents(const Globals& globals, const ImportRequest& request);

struct BranchRequest {
  std::string name;
  std::string from;
  bool tags = false;
};
Exit list_branches(const Globals& globals, const BranchRequest& request);
Exit create_branch(const Globals& globals, const BranchRequest& request);
Exit delete_branch(const Globals& globals, const BranchRequest& request);

struct DiffRequest {
  std::string from;
  std::string to;
};
Exit show_diff(const Globals& globals, const DiffRequest& request);

struct MergeRequest {
  std::string source;
  /// `ours`, `theirs` or empty.
  std::string prefer;
  bool dry_run = false;
};
Exit merge_ref(const Globals& globals, const MergeRequest& request);
Exit revert_commit(const Globals& globals, const MergeRequest& request);

/// A setting that is not given stays as it is.
struct ProjectRequest {
  std::optional<std::string> repository;
  std::optional<std::string> folder;
  std::optional<std::string> default_branch;
  std::vector<std::string> protect;
  std::vector<std::string> unprotect;
  bool to_database = false;
  bool adopt = false;
  bool keep_originals = false;
  bool confirmed = false;
};
Exit list_projects(const Globals& globals, const ProjectRequest& request);
Exit create_project(const Globals& globals, const ProjectRequest& request);
Exit change_project(const Globals& globals, const ProjectRequest& request);
Exit remove_project(const Globals& globals, const ProjectRequest& request);
Exit refresh_project(const Globals& globals, const ProjectRequest& request);
Exit convert_project(const Globals& globals, const ProjectRequest& request);

struct StatusRequest {
  bool repairs = false;
  bool subscriptions = false;
};
Exit show_status(const Globals& globals, const StatusRequest& request);
Exit recover_branches(const Globals& globals, const StatusRequest& request);

struct ParkedRequest {
  std::string subscription;
  std::optional<std::int64_t> number;
  std::optional<std::size_t> limit;
};
Exit list_parked(const Globals& globals, const ParkedRequest& request);
Exit retry_parked(const Globals& globals, const ParkedRequest& request);
Exit discard_parked(const Globals& globals, const ParkedRequest& request);

struct SchemaRequest {
  std::string collection;
  std::string output;
};
Exit list_collections(const Globals& globals, const SchemaRequest& request);
Exit write_schemas(const Globals& globals, const SchemaRequest& request);

struct CheckRequest {
  std::string folder;
  std::string schemas;
  bool strict = false;
};
Exit check_folder(const Globals& globals, const CheckRequest& request);

}  // namespace tandem::cli
