-- Edits a model in a real Neovim, which is set up by the lines in docs/editors.md:
--   nvim --headless --clean -n -u SET_UP.lua -S neovim.lua
-- It writes model.pi in the present folder.

local model = {
  "data Request = Get(reply)",
  "Vault(ask, key) := ask(m).case m { Get(𝑟) -> 𝑟<key>.Valut(ask, key) }",
  "Leak(net):=(new group g)(new key : g[], box)(box<key>|box(k).net<k>)",
  "Draft(channel) := channel(message).",
}

local function line(number)
  return vim.fn.getline(number)
end

local function await(what, condition)
  local function state()
    return vim.inspect({ vim.fn.getline(1, "$"), vim.diagnostic.get(0) })
  end
  assert(vim.wait(30000, condition, 10), "no " .. what .. " in " .. state())
  io.stdout:write("Neovim gets " .. what .. "\n")
end

local function has_diagnostics(codes)
  return function()
    local found = vim.tbl_map(function(it) return it.code end, vim.diagnostic.get(0))
    table.sort(found)
    return table.concat(found, " ") == codes
  end
end

local function move_to(number, text)
  vim.fn.cursor(number, (assert(line(number):find(text, 1, true))))
end

local function floating_text()
  for _, window in ipairs(vim.api.nvim_list_wins()) do
    if vim.api.nvim_win_get_config(window).relative ~= "" then
      return table.concat(vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(window), 0, -1, true), "\n")
    end
  end
  return ""
end

local function edit()
  vim.fn.writefile(model, "model.pi")
  vim.cmd("edit model.pi")
  local window = vim.api.nvim_get_current_win()
  await("three kinds of error at once", has_diagnostics("escape syntax undefined"))

  move_to(2, "Valut")
  vim.ui.select = function(fixes, _, choose) choose(fixes[1]) end
  vim.lsp.buf.code_action()
  await("a quick fix", has_diagnostics("escape syntax"))
  assert(line(2):find("𝑟<key>.Vault(ask, key)", 1, true), line(2))

  move_to(2, "key>")
  vim.lsp.buf.definition()
  await("a definition", function() return vim.fn.col(".") == line(2):find("key") end)

  local refusal = vim.lsp.buf_request_sync(0, "textDocument/rename",
    vim.tbl_extend("error", vim.lsp.util.make_position_params(0, "utf-16"), { newName = "m" }), 30000)
  assert(select(2, next(refusal)).error.message:find("meaning of line 2"), vim.inspect(refusal))
  vim.lsp.buf.rename("secret")
  await("a renaming", function()
    return line(2) == "Vault(ask, secret) := ask(m).case m { Get(𝑟) -> 𝑟<secret>.Vault(ask, secret) }"
  end)

  move_to(3, "box<")
  vim.lsp.buf.hover()
  await("a type on hover", function() return floating_text():find("box : ") ~= nil end)

  vim.lsp.buf.references()
  await("references", function() return #vim.fn.getqflist() == 3 end)
  vim.api.nvim_set_current_win(window)
  vim.lsp.buf.document_symbol()
  await("symbols", function() return #vim.fn.getqflist() + #vim.fn.getloclist(window) >= 5 end)
  vim.api.nvim_set_current_win(window)

  vim.fn.setline(4, line(4) .. "mess")
  local place = { textDocument = vim.lsp.util.make_text_document_params(0), position = { line = 3, character = #line(4) } }
  local offer = select(2, next(vim.lsp.buf_request_sync(0, "textDocument/completion", place, 30000))).result[1]
  vim.lsp.util.apply_text_edits({ offer.textEdit }, vim.api.nvim_get_current_buf(), "utf-16")
  vim.fn.setline(4, line(4) .. "<>")
  await("a completion", has_diagnostics("escape"))
  assert(line(4) == "Draft(channel) := channel(message).message<>", line(4))

  local format = vim.lsp.buf.format or vim.lsp.buf.formatting
  format()
  await("formatting", function()
    return line(3) == "Leak(net) := (new group g)(new key : g[], box)(box<key> | box(k).net<k>)"
  end)
  assert(vim.fn.line("$") == #model)
end

local function keep_marks()
  vim.fn.writefile({ "A:=0", "B := 0", "", "", "C := 0", "D:=0", "E := 0", "F := tau |", "  tau", "G := Missing" }, "marks.pi")
  vim.cmd("edit! marks.pi")
  await("a second file", has_diagnostics("undefined"))
  local marks = { b = 2, c = 5, e = 7, g = 10 }
  for name, number in pairs(marks) do
    vim.api.nvim_buf_set_mark(0, name, number, 0, {})
  end
  local format = vim.lsp.buf.format or vim.lsp.buf.formatting
  format()
  await("formatting that keeps the marks", function() return line(1) == "A := 0" end)
  for name in pairs(marks) do
    assert(vim.startswith(line("'" .. name), name:upper() .. " := "), "the mark " .. name .. " is lost")
  end
  vim.cmd("silent write")
end

local function servers()
  return (vim.lsp.get_clients or vim.lsp.get_active_clients)()
end

local function restart()
  local first = servers()[1].id
  vim.cmd("PichartRestart")
  await("a new server", function() return #servers() == 1 and servers()[1].id ~= first end)
  await("diagnostics from it", has_diagnostics("undefined"))
  assert(vim.lsp.buf_is_attached(vim.fn.bufnr("model.pi"), servers()[1].id), "a hidden file is left out")

  vim.lsp.stop_client(servers())
  await("rid of the server", function() return #servers() == 0 and has_diagnostics("")() end)
  vim.cmd("edit")
  await("it back on :edit", has_diagnostics("undefined"))
end

local function miss_the_program()
  local path, said = vim.env.PATH, nil
  vim.notify = function(message) said = message end
  vim.env.PATH = "/nowhere"
  vim.cmd("PichartRestart")
  vim.cmd("edit other.pi")
  await("a plain message without pichart", function() return said and said:find("not on the PATH") end)
  vim.env.PATH = path
  vim.cmd("edit marks.pi | PichartRestart")
  await("a server once it is installed", has_diagnostics("undefined"))
end

local function odd_name()
  vim.fn.writefile({ "Missing" }, "a [b] é%.pi")
  vim.cmd("edit " .. vim.fn.fnameescape("a [b] é%.pi"))
  await("diagnostics for a file with an odd name", has_diagnostics("undefined"))
end

local function all()
  edit()
  keep_marks()
  restart()
  miss_the_program()
  odd_name()
end

local succeeded, reason = xpcall(all, debug.traceback)
if not succeeded then
  io.stderr:write(reason .. "\n")
end
vim.cmd(succeeded and "qall!" or "cquit")
