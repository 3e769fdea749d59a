#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "cli/invocation.hpp"

// The commands that work on one document: `get`, `put`, `remove` and `log`.
namespace tandem::cli {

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

/// Changes an existing document in a unit of work, and prints the result as `put` does.
void edit_document(const Globals& globals, const Invocation& invocation, const DocumentName& name,
                   const std::function<void(const Tracked<nlohmann::json>&)>& edit);

}  // namespace tandem::cli
