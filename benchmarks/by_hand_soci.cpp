#include <soci/soci.h>

#include "benchmarks/by_hand.hpp"

namespace bench {
namespace {

/// The tables, settings and transactions of the hand-written code, through SOCI's prepared
/// statements.
class WithSoci final : public ByHand {
 public:
  /// `team` is the indexed expression, and `locking` what follows the SELECT before an update.
  WithSoci(std::unique_ptr<soci::session> session, const std::string& team,
           const std::string& locking)
      : session_(std::move(session)),
        get_((session_->prepare << "SELECT doc FROM runbooks WHERE id = :id", soci::into(doc_),
              soci::use(id_))),
        lock_((session_->prepare << "SELECT doc FROM runbooks WHERE id = :id" + locking,
               soci::into(doc_), soci::use(id_))),
        all_((session_->prepare << "SELECT id, doc FROM runbooks ORDER BY id", soci::into(id_),
              soci::into(doc_))),
        of_team_((session_->prepare
                      << "SELECT id, doc FROM runbooks WHERE " + team + " = :team ORDER BY id",
                  soci::into(id_), soci::into(doc_), soci::use(team_))),
        update_((session_->prepare << "UPDATE runbooks SET doc = :doc WHERE id = :id",
                 soci::use(doc_), soci::use(id_))),
        insert_((session_->prepare << "INSERT INTO runbooks VALUES (:id, :doc)", soci::use(id_),
                 soci::use(doc_))) {}

  Runbook get(const std::string& id) override {
    soci::transaction transaction(*session_);
    auto runbook = read(get_, id);
    transaction.commit();
    return runbook;
  }

  std::vector<Runbook> of_team(const std::string& team) override {
    soci::transaction transaction(*session_);
    team_ = team;
    auto& select = team.empty() ? all_ : of_team_;
    std::vector<Runbook> found;
    for (select.execute(); select.fetch();) found.push_back(parse(id_, doc_));
    transaction.commit();
    return found;
  }

  void raise(const std::string& id) override {
    soci::transaction transaction(*session_);
    auto runbook = read(lock_, id);
    runbook.priority += 1;
    doc_ = nlohmann::json(runbook).dump();
    update_.execute(true);
    transaction.commit();
  }

  void add(const std::vector<Runbook>& runbooks) override {
    soci::transaction transaction(*session_);
    for (const auto& runbook : runbooks) {
      id_ = runbook.id;
      doc_ = nlohmann::json(runbook).dump();
      insert_.execute(true);
    }
    transaction.commit();
  }

 private:
  Runbook read(soci::statement& select, const std::string& id) {
    id_ = id;
    if (!select.execute(true)) throw std::runtime_error("there is no runbook " + id);
    auto runbook = parse(id, doc_);
    // SQLite keeps its snapshot until the statement has run to its end.
    if (select.fetch()) throw std::runtime_error("there are two runbooks " + id);
    return runbook;
  }

  std::unique_ptr<soci::session> session_;
  std::string id_;
  std::string doc_;
  std::string team_;
  soci::statement get_;
  soci::statement lock_;
  soci::statement all_;
  soci::statement of_team_;
  soci::statement update_;
  soci::statement insert_;
};

}  // namespace

std::unique_ptr<ByHand> sqlite_with_soci(const std::filesystem::path& file, int page_size) {
  std::ignore = sqlite_by_hand(file, page_size);
  auto session = std::make_unique<soci::session>("sqlite3", file.string());
  for (const auto* setting : {"secure_delete = FAST", "synchronous = FULL", "cache_size = -32768"})
    *session << std::string("PRAGMA ") + setting;
  return std::make_unique<WithSoci>(std::move(session), "json_extract(doc, '$.team')", "");
}

std::unique_ptr<ByHand> postgres_with_soci(const std::string& url) {
  std::ignore = postgres_by_hand(url, PostgresStyle::plain);
  return std::make_unique<WithSoci>(std::make_unique<soci::session>("postgresql", url),
                                    "(doc->>'team') COLLATE \"C\"", " FOR UPDATE");
}

}  // namespace bench
