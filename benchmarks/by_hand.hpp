#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "benchmarks/runbook.hpp"

// The baselines: what a careful engineer writes without Tandem.
namespace bench {

/// The hand-written code for one backend, which Tandem is compared with. Each call is one durable
/// transaction.
class ByHand {
 public:
  virtual ~ByHand() = default;
  [[nodiscard]] virtual Runbook get(const std::string& id) = 0;
  /// The team's runbooks, sorted by id. An empty team means every runbook.
  [[nodiscard]] virtual std::vector<Runbook> of_team(const std::string& team) = 0;
  /// Reads a runbook, adds one to its priority, and saves it.
  virtual void raise(const std::string& id) = 0;
  virtual void add(const std::vector<Runbook>& runbooks) = 0;
};

/// What only the SQL baselines do.
class SqlByHand : public ByHand {
 public:
  /// Deletes a team's runbooks, or with no team those whose priority is not negative. Returns how
  /// many.
  virtual std::size_t remove(const std::string& team) = 0;
  [[nodiscard]] virtual std::map<std::string, std::size_t> count_by_team() = 0;
  /// Counts the runbooks with a priority above 2, a weight below 100 and the contact's rota 1.
  [[nodiscard]] virtual std::size_t count_urgent() = 0;
  [[nodiscard]] virtual std::int64_t sum_of_priorities() = 0;
  /// In the order of the ids.
  [[nodiscard]] virtual std::vector<std::string> names() = 0;
};

/// SQLite page sizes in bytes. The default suits small commits, and the larger suits bulk writes.
inline constexpr int usual_pages = 4096;
inline constexpr int bulk_pages = 8192;
/// What the index on the team reads: the JSON, or a plain column that an update leaves alone.
enum class TeamIndex { on_json, on_column };
[[nodiscard]] std::unique_ptr<SqlByHand> sqlite_by_hand(const std::filesystem::path& file,
                                                        int page_size = usual_pages,
                                                        TeamIndex index = TeamIndex::on_json);

enum class PostgresStyle {
  /// Prepared statements in a transaction.
  plain,
  /// No transaction around a lone read, and COPY for many rows.
  tuned,
  /// As `tuned`, with the documents stored as `jsonb`.
  jsonb,
};
[[nodiscard]] std::unique_ptr<SqlByHand> postgres_by_hand(const std::string& url,
                                                          PostgresStyle style);

[[nodiscard]] std::unique_ptr<ByHand> sqlite_with_soci(const std::filesystem::path& file,
                                                       int page_size);
[[nodiscard]] std::unique_ptr<ByHand> postgres_with_soci(const std::string& url);

enum class FolderLayout { flat, sharded };
/// Creates the repository if it is absent. add() runs `git fast-import`; the other calls use
/// libgit2.
[[nodiscard]] std::unique_ptr<ByHand> git_by_hand(const std::filesystem::path& repository,
                                                  FolderLayout layout);

}  // namespace bench
