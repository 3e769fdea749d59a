#pragma once

#include <functional>
#include <string>
#include <utility>

#include "model.hpp"
#include "request.hpp"

// Handlers know nothing of SQL, Git, projects or transactions, and may run more than once.
namespace example {

using Json = nlohmann::json;

struct Reply {
  int status = 200;
  /// The source of the response's body and ETag. The service reads it after the commit, when the
  /// document's new version is known.
  tandem::Tracked<Json> document{};
  /// The body, if there is no document.
  Json body{};
  std::string location{};
};

using Handler = std::function<Reply(const Request&)>;

/// Any collection as a REST resource. Its JSON is checked against the collection's struct.
class Documents {
 public:
  explicit Documents(tandem::DocumentStore<Json> store) : store_(std::move(store)) {}

  [[nodiscard]] Reply list(const Request& request) const;
  [[nodiscard]] Reply get(const Request& request) const;
  [[nodiscard]] Reply post(const Request& request) const;
  [[nodiscard]] Reply put(const Request& request) const;
  [[nodiscard]] Reply patch(const Request& request) const;
  [[nodiscard]] Reply remove(const Request& request) const;

 private:
  tandem::DocumentStore<Json> store_;
};

/// Counts a run in the runbook's file and records it in a row: both, or neither.
class StartRunbook {
 public:
  StartRunbook(tandem::DocumentStore<Runbook> runbooks,
               tandem::DocumentStore<Deployment> deployments)
      : runbooks_(std::move(runbooks)), deployments_(std::move(deployments)) {}

  Reply operator()(const Request& request) const;

 private:
  tandem::DocumentStore<Runbook> runbooks_;
  tandem::DocumentStore<Deployment> deployments_;
};

/// Appends a step to a runbook. It works on the program's own types, not on JSON.
class AddStep {
 public:
  explicit AddStep(tandem::DocumentStore<Runbook> runbooks) : runbooks_(std::move(runbooks)) {}

  Reply operator()(const Request& request) const;

 private:
  tandem::DocumentStore<Runbook> runbooks_;
};

}  // namespace example
