#include "cli/parser/command_line.hpp"

#include <CLI/CLI.hpp>
#include <functional>
#include <memory>
#include <span>
#include <sstream>

#include "cli/commands/documents.hpp"
#include "cli/commands/monitoring.hpp"
#include "cli/commands/parked.hpp"
#include "cli/commands/projects.hpp"
#include "cli/commands/query.hpp"
#include "cli/commands/refs.hpp"
#include "cli/commands/schemas.hpp"
#include "cli/commands/secrets.hpp"
#include "cli/commands/transfer.hpp"
#include "cli/commands/verify.hpp"
#include "cli/output.hpp"
#include "cli/parser/command.hpp"
#include "cli/parser/help_formatter.hpp"
#include "cli/parser/unknown_word.hpp"
#include "tandem/errors.hpp"

namespace tandem::cli {
namespace {

template <class Request>
struct CommandWith : Command {
  Request& request;
};

class CommandLine {
 public:
  CommandLine() {
    app_.formatter(std::make_shared<HelpFormatter>());
    app_.fallthrough();
    app_.require_subcommand(0, 1);
    declare_globals();
    declare_documents();
    declare_queries();
    declare_refs();
    declare_projects();
    declare_secrets();
    declare_operations();
    declare_parked();
    app_.footer(R"(Examples:
  export TANDEM_DATABASE=sqlite:app.db
  tandem projects
  tandem -p acme/web query runbooks --where 'priority>3'
  tandem -p acme/web --ref feature/retries put runbooks restart --set priority=5
  tandem COMMAND --help

Exit codes:
  0 success    2 usage      4 invalid data  6 rejected     8 outcome unknown
  1 other      3 not found  5 conflict      7 unavailable  9 newer format)");
  }

  Exit run(int count, char** arguments) {
    try {
      app_.parse(count, arguments);
    } catch (const CLI::Success& asked) {
      std::ostringstream text;
      app_.exit(asked, text);
      write_output(text.str());
      return Exit::success;
    } catch (const CLI::ParseError& error) {
      refuse_unknown_word(app_, std::span(arguments, static_cast<std::size_t>(count)).subspan(1));
      throw UsageError(std::string(error.what()) + "; see --help");
    }
    if (!chosen_) throw UsageError("name a command; `tandem --help` lists them");
    globals_.project = named_project_.value_or(globals_.project);
    return chosen_();
  }

 private:
  template <class Request>
  CommandWith<Request> add(CLI::App& parent, const std::string& name, const std::string& summary,
                           Exit (*action)(const Globals&, const Request&),
                           const std::vector<std::string>& examples) {
    const auto request = std::make_shared<Request>();
    auto& app = *parent.add_subcommand(name, summary);
    // CLI11 calls a subcommand's callback before its parent's, so the first callback wins.
    app.callback([this, action, request] {
      if (!chosen_) chosen_ = [this, action, request] { return action(globals_, *request); };
    });
    std::string footer = "Examples:\n";
    for (const auto& example : examples) footer += "  tandem " + example + '\n';
    app.footer(footer + "\n`tandem --help` lists the options that every command takes.");
    return {Command(app), *request};
  }

  static void name_document(Command& command, DocumentName& name) {
    command.required("collection", name.collection, "The collection");
    command.required("id", name.id, "The document's id");
  }

  void declare_globals() {
    Command all(app_);
    auto& to = globals_;
    app_.set_version_flag("--version", "tandem " TANDEM_VERSION);
    all.text("-d,--database", "URL", to.database, "sqlite:PATH or postgresql://...")
        ->envname("TANDEM_DATABASE");
    all.text("--database-schema", "NAME", to.database_schema, "The PostgreSQL schema of the tables")
        ->envname("TANDEM_DATABASE_SCHEMA");
    all.text("-p,--project", "SPACE/PROJECT", to.project, "The project, or a space alone")
        ->envname("TANDEM_PROJECT");
    all.text("-r,--ref", "REF", to.ref, "A branch, tag, commit or pin; else the default branch");
    all.choice("-f,--format", {"table", "json", "yaml"}, to.format, "How to print results");
    all.text("-m,--message", "TEXT", to.message, "The message of the commit");
    all.text("--author", "'NAME <EMAIL>'", to.author, "Who the change is credited to")
        ->envname("TANDEM_AUTHOR");
    all.text("--committer", "'NAME <EMAIL>'", to.committer, "Who makes the commit; else Tandem")
        ->envname("TANDEM_COMMITTER");
    all.text("--cache", "DIR", to.cache, "For clones of remotes; else ~/.cache/tandem")
        ->envname("TANDEM_CACHE");
    all.text("--secret-keys-file", "FILE", to.secret_keys_file,
             "Else TANDEM_SECRET_KEYS has the keys")
        ->envname("TANDEM_SECRET_KEYS_FILE");
    all.seconds("--timeout", to.timeout_seconds, "The longest that any one wait may last (30)");
    all.flag("--read-only", to.read_only, "Write nothing but the cache, and repair nothing");
  }

  void declare_documents() {
    auto get =
        add(app_, "get", "Print a document", get_document,
            {"-p acme/web get runbooks restart", "-p acme/web -r v1.0 get runbooks restart"});
    name_document(get, get.request);
    get.text("--at", "VERSION", get.request.version, "A version that `log` lists");

    auto put = add(app_, "put", "Add or replace a document, or set its fields", put_document,
                   {"-p acme/web put runbooks restart restart.json",
                    "-p acme/web put runbooks restart --set priority=5 --set steps.0.timeout=90",
                    R"(-p acme/web put services shop --set 'labels."app.name"=shop')"});
    name_document(put, put.request);
    put.text("file", "", put.request.file,
             "The whole document as JSON or YAML; - is standard input");
    put.repeated("--set", "FIELD=VALUE", put.request.assignments, "Change one field; repeatable");
    put.flag("--strict", put.request.strict, "Refuse a key that is no field");

    auto remove = add(app_, "remove", "Remove a document", remove_document,
                      {"-p acme/web remove runbooks restart -m 'No longer needed'"});
    name_document(remove, remove.request);

    auto log = add(app_, "log", "List a document's changes, newest first", show_log,
                   {"-p acme/web log runbooks restart"});
    name_document(log, log.request);
    log.count("-n,--limit", log.request.limit, 1, "At most this many (100)");
  }

  void declare_queries() {
    auto query = add(app_, "query", "List the documents that match", run_query,
                     {"-p acme/web query runbooks -w 'priority>3' -w owner=null -o priority:desc",
                      "-p acme/web query runbooks -w 'steps[].timeout>=300' --fields id,name",
                      "-p acme/web query runbooks --group-by owner --average priority",
                      R"(-p acme/web query services -w 'labels."app.name"=shop')"});
    query.required("collection", query.request.collection, "The collection");
    query.repeated("-w,--where", "TEST", query.request.filters,
                   "FIELD, then = != < <= > >=, ^= (starts), $= (ends), *= (has)\n"
                   "or ~= (has, in any case), then VALUE; repeatable");
    query.repeated("-o,--order-by", "FIELD[:desc]", query.request.order, "Sort by it; repeatable");
    auto* fields = query.repeated("--fields", "A,B", query.request.fields, "Print only these");
    query.count("--skip", query.request.skip, 0, "Leave out the first N");
    query.count("-n,--limit", query.request.limit, 0, "At most this many");
    auto& summary = query.request.summary;
    auto* groups =
        query.repeated("--group-by", "A,B", summary.group_by, "Count or summarize each group");
    const auto outputs = {
        query.flag("--count", summary.count, "Print only how many there are"),
        query.text("--sum", "FIELD", summary.sum, "Print only its sum"),
        query.text("--min", "FIELD", summary.min, "Print only its least value"),
        query.text("--max", "FIELD", summary.max, "Print only its greatest value"),
        query.text("--average", "FIELD", summary.average, "Print only its average"),
        query.repeated("--distinct", "A,B", summary.distinct, "Print each combination once")
            ->excludes(groups),
        query.flag("--explain", query.request.explain, "Print how the query would be run")
            ->excludes(groups)};
    for (const auto* name : {"--group-by", "--sum", "--min", "--max", "--average", "--distinct"})
      fields->excludes(query.app().get_option(name));
    for (const auto* one = outputs.begin(); one != outputs.end(); ++one) {
      for (const auto* other = outputs.begin(); other != one; ++other) (*one)->excludes(*other);
    }

    auto out = add(app_, "export", "Write documents as JSON Lines", export_documents,
                   {"-p acme/web export > web.jsonl", "-p acme/web export runbooks"});
    out.repeated("collections", "", out.request.collections, "Else all of the project's own")
        ->expected(0, -1)
        ->allow_extra_args();

    auto in =
        add(app_, "import", "Add or replace many documents, all or none", import_documents,
            {"-p acme/staging import web.jsonl", "-p acme/web import -c runbooks - < a.json"});
    in.required("file", in.request.file, "JSON Lines, a JSON array or YAML; - is standard input");
    in.text("-c,--collection", "NAME", in.request.collection, "For those with no \"$collection\"");
    in.flag("--generate-ids", in.request.generate_ids, "Give an id to each document that has none");
    in.flag("--strict", in.request.strict, "Refuse a key that is no field, and an empty file");
  }

  void declare_refs() {
    auto branch = add(app_, "branch", "List, create and delete branches", list_branches,
                      {"-p acme/web branch", "-p acme/web branch create feature/retries"});
    branch.flag("--tags", branch.request.tags, "List the tags instead");
    auto create = add(branch.app(), "create", "Start a branch", create_branch,
                      {"-p acme/web branch create hotfix --from v1.0"});
    create.required("name", create.request.name, "The new branch");
    create.text("--from", "REF", create.request.from, "Where it starts; else at --ref");
    auto drop = add(branch.app(), "delete", "Delete a branch", delete_branch,
                    {"-p acme/web branch delete feature/retries"});
    drop.required("name", drop.request.name, "The branch");

    auto diff = add(app_, "diff", "Compare two refs by document and field", show_diff,
                    {"-p acme/web diff v1.0 main", "-p acme/web diff main...feature/retries"});
    diff.required("from", diff.request.from, "A ref; or A...B for what merging B into A brings");
    diff.text("to", "", diff.request.to, "A ref; else --ref");

    auto merge = add(app_, "merge", "Merge a ref into the branch, by field", merge_ref,
                     {"-p acme/web merge feature/retries", "-p acme/web -r hotfix merge main"});
    merge.required("source", merge.request.source, "The ref to bring in");
    auto revert = add(app_, "revert", "Undo a commit with a new one", revert_commit,
                      {"-p acme/web revert 3f9c2a17be"});
    revert.required("commit", revert.request.source, "The commit to undo");
    for (auto each : {merge, revert}) {
      each.choice("--prefer", {"ours", "theirs"}, each.request.prefer,
                  "The side that wins each conflict");
      each.choice("--text", {"by-line", "whole"}, each.request.text,
                  "Else by line in YAML, whole in JSON");
      each.flag("--dry-run", each.request.dry_run,
                "Print the changes or conflicts; commit nothing");
    }
  }

  void declare_projects() {
    auto list = add(app_, "projects", "List, create, change and remove projects", list_projects,
                    {"projects", "projects create acme/web --repository config.git --folder web"});
    auto create = add(list.app(), "create", "Add a project", create_project,
                      {"projects create acme/billing",
                       "projects create acme/web --repository config.git --protect main"});
    auto change = add(list.app(), "change", "Change its settings, and move no document",
                      change_project, {"projects change acme/web --protect 'release/*'"});
    change.repeated("--unprotect", "PATTERN", change.request.unprotect, "Drop a pattern");
    auto remove = add(list.app(), "remove", "Remove it, and its documents in the database",
                      remove_project, {"projects remove acme/billing --yes"});
    remove.flag("--yes", remove.request.confirmed, "Confirm it");
    remove.flag("--with-secrets", remove.request.with_secrets, "Destroy its secrets too");
    auto refresh = add(list.app(), "refresh", "Adopt what people have pushed", refresh_project,
                       {"projects refresh acme/web"});
    auto convert =
        add(app_, "convert", "Move a project between the database and Git, or JSON and YAML",
            convert_project,
            {"convert acme/billing --repository config.git --folder billing",
             "convert acme/billing --file-format yaml", "convert acme/billing --to-database"});
    auto* to_database =
        convert.flag("--to-database", convert.request.to_database, "Take the project out of Git");
    convert.flag("--adopt", convert.request.adopt, "Keep documents that the folder already has");
    convert.flag("--keep-originals", convert.request.keep_originals, "Leave the old files in Git");
    create.choice("--file-format", {"json", "yaml"}, create.request.file_format,
                  "Else the folder's, or JSON");
    convert
        .choice("--file-format", {"json", "yaml"}, convert.request.file_format,
                "Rewrite the files in it")
        ->excludes(to_database);
    for (auto each : {create, change, convert}) {
      auto& to = each.request;
      const auto options = {
          each.text("--repository", "LOCATION", to.repository, "A local path or a URL"),
          each.text("--folder", "FOLDER", to.folder, "Within the repository"),
          each.text("--default-branch", "NAME", to.default_branch, "Else the repository's HEAD"),
          each.repeated("--protect", "PATTERN", to.protect, "Branches that take only merges")};
      if (&each.app() != &convert.app()) continue;
      for (auto* option : options) option->excludes(to_database);
    }
    for (auto each : {create, change, remove, refresh, convert}) {
      each.text("name", "", named_project_, "SPACE/PROJECT; else --project");
    }
  }

  void declare_secrets() {
    auto& secrets = add(app_, "secrets", "List, set, reveal, rekey and erase secrets", list_secrets,
                        {"-p acme/web secrets", "-p acme/web secrets set variables db value"})
                        .app();
    add(secrets, "list", "List the references, with no value", list_secrets,
        {"-p acme/web secrets list"});
    auto set = add(secrets, "set", "Set a field, from standard input or a prompt", set_secret_field,
                   {"-p acme/web secrets set variables db value",
                    "-p acme/web secrets set services shop tls.key --raw < key.pem"});
    auto reveal = add(secrets, "reveal", "Print a field's value", reveal_secret_field,
                      {"-p acme/web -r v1.0 secrets reveal variables db value"});
    for (auto each : {set, reveal}) {
      name_document(each, each.request);
      each.required("field", each.request.field, "The member that is a secret");
      each.repeated("surplus", "", each.request.surplus, "")
          ->expected(0, -1)
          ->allow_extra_args()
          ->group("");
    }
    set.flag("--raw", set.request.raw, "Store exactly the bytes, even if there are none");
    reveal.flag("--raw", reveal.request.raw, "Add no line end");
    reveal.text("--at", "VERSION", reveal.request.version, "A version that `log` lists");
    auto erase = add(secrets, "erase", "Destroy a value, on every branch and tag", erase_secret,
                     {"secrets erase secret:4f0c9d2e7b1a48c6a35e90d17c2b6f83 --yes"});
    erase.required("reference", erase.request.reference, "As the document has it");
    erase.flag("--yes", erase.request.confirmed, "Confirm it");
    add(secrets, "generate-key", "Print a new random key", generate_key,
        {"secrets generate-key > keys"});
    add(secrets, "keys", "List the keys' ids, and how many values each has", list_keys,
        {"secrets keys"});
    add(secrets, "rekey", "Encrypt every value anew with the first key", rekey_secrets,
        {"secrets rekey --secret-keys-file keys"});
  }

  void declare_operations() {
    add(app_, "collections", "List the collections that the application recorded", list_collections,
        {"collections"});

    auto schema = add(app_, "schema", "Write JSON Schema for editors and `check`", write_schemas,
                      {"schema runbooks", "schema --output checkout/.schemas"});
    schema.text("collection", "", schema.request.collection, "Else every version-controlled one");
    schema.text("-o,--output", "DIR", schema.request.output, "Write DIR/COLLECTION.schema.json");

    auto check = add(app_, "check", "Check a checkout's files, with no database", check_folder,
                     {"check .", "check config/web --schemas config/.schemas --strict"});
    check.required("dir", check.request.folder, "A checkout, or one project's folder");
    check.text("--schemas", "DIR", check.request.schemas, "The schema files; else DIR/.schemas");
    check.flag("--strict", check.request.strict, "Fail on warnings too");

    add(app_, "verify", "Check the stored documents against the constraints", verify_documents,
        {"verify", "-p acme/web -r feature/retries verify --format json"});

    auto status = add(app_, "status", "List the branches in use and their state", show_status,
                      {"status", "status --repairs"});
    status.flag("--subscriptions", status.request.subscriptions, "List the subscriptions instead")
        ->excludes(status.flag("--repairs", status.request.repairs, "List past repairs instead"));

    add(app_, "recover", "Revert unfinished units and adopt pushes, now", recover_branches,
        {"recover"});

    add(app_, "upgrade", "Move the database to the newest format, for good", upgrade_database,
        {"upgrade"});

    auto watch = add(app_, "watch", "Print changes as they are committed", watch_changes,
                     {"watch", "-p acme/web watch runbooks restart --limit 1 --format json"});
    watch.text("collection", "", watch.request.collection, "Only this collection");
    watch.text("id", "", watch.request.id, "Only this document");
    watch.count("-n,--limit", watch.request.limit, 1, "End after this many changes");
    watch.seconds("--poll", watch.request.poll_seconds, "How often to look for pushes (5)");
  }

  void declare_parked() {
    auto list = add(app_, "parked", "List, retry and discard parked changes", list_parked,
                    {"parked", "parked mail --format json", "parked retry mail"});
    // The argument is called "name" because CLI11 2.7 refuses an argument that has the same name as
    // an argument of a subcommand.
    list.text("name", "", list.request.subscription, "A subscription; else all of them");
    list.count("-n,--limit", list.request.limit, 1, "At most this many of each subscription");
    auto retry = add(list.app(), "retry", "Have the application deliver them again", retry_parked,
                     {"parked retry mail", "parked retry mail 17"});
    retry.required("subscription", retry.request.subscription, "The subscription");
    retry.count("number", retry.request.number, 0, "One that `parked` lists; else all");
    auto discard = add(list.app(), "discard", "Drop one undelivered", discard_parked,
                       {"parked discard mail 17"});
    discard.required("subscription", discard.request.subscription, "The subscription");
    discard.count("number", discard.request.number, 0, "One that `parked` lists")->required();
  }

  CLI::App app_{"See and mend a Tandem store, without the application's code.", "tandem"};
  Globals globals_;
  std::optional<std::string> named_project_;
  std::function<Exit()> chosen_;
};

}  // namespace

Exit parse_and_run(int count, char** arguments) { return CommandLine().run(count, arguments); }

}  // namespace tandem::cli
