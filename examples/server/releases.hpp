#pragma once

#include <utility>

#include "handlers.hpp"

// From a process in Git to a finished deployment in the database.
namespace example {

class Releases {
 public:
  Releases(tandem::DocumentStore<Process> processes, tandem::DocumentStore<Release> releases,
           tandem::DocumentStore<Deployment> deployments, tandem::Branches branches)
      : processes_(std::move(processes)),
        releases_(std::move(releases)),
        deployments_(std::move(deployments)),
        branches_(std::move(branches)) {}

  /// Takes the next number from the process's file, and adds a release's row: both, or neither.
  [[nodiscard]] Reply create(const Request& request) const;
  /// Queues a deployment, which the background worker then carries out.
  [[nodiscard]] Reply deploy(const Request& request) const;
  /// Lets a deployment that waits at an approval step go on.
  [[nodiscard]] Reply approve(const Request& request) const;

 private:
  tandem::DocumentStore<Process> processes_;
  tandem::DocumentStore<Release> releases_;
  tandem::DocumentStore<Deployment> deployments_;
  tandem::Branches branches_;
};

/// Sets the secret value of a variable. No route gives the value back.
class SetSecret {
 public:
  explicit SetSecret(tandem::DocumentStore<Variable> variables)
      : variables_(std::move(variables)) {}

  Reply operator()(const Request& request) const;

 private:
  tandem::DocumentStore<Variable> variables_;
};

}  // namespace example
