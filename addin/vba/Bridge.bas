Option Explicit
Option Private Module

' Moves a formula's arguments to Python, and its result back.

Public Const MX_ESC As Long = 18

' An argument as plain values. A range is cut at the end of the sheet's used cells.
Public Function MxValue(Optional argument As Variant) As Variant
    Dim used As Range, height As Long, breadth As Long
    If IsMissing(argument) Then
        MxValue = Empty
    ElseIf Not IsObject(argument) Then
        MxValue = argument
    ElseIf argument.Areas.Count > 1 Then
        MxValue = CVErr(xlErrRef)
    ElseIf argument.CountLarge = 1 Then
        MxValue = argument.Value2
    Else
        Set used = argument.Worksheet.UsedRange
        height = Within(used.Row + used.Rows.Count - argument.Row, argument.Rows.Count)
        breadth = Within(used.Column + used.Columns.Count - argument.Column, argument.Columns.Count)
        MxValue = argument.Resize(height, breadth).Value2
    End If
End Function

' Never one row or column in place of several, which would pass for a value that holds for them all.
Private Function Within(ByVal size As Long, ByVal most As Long) As Long
    Within = size
    If Within < 2 Then Within = 2
    If Within > most Then Within = most
End Function

Public Function MxCall(ByVal functionName As String, ByVal arguments As Variant) As Variant
    Dim reply As Variant, values As Variant, marks As Variant, place As Variant, i As Long
    Dim book As Workbook, origin As Range, previewing As Boolean
    MxCatchEsc
    On Error GoTo failed
    Set book = ActiveWorkbook
    If TypeName(Application.Caller) = "Range" Then
        Set origin = Application.Caller
        Set book = origin.Worksheet.Parent
        place = Array(book.Name, origin.Worksheet.Name, origin.Row, origin.Column)
        previewing = InWizard(origin)
    End If
    If book Is Nothing Then Set book = ThisWorkbook
    MxAsk "call", Array(functionName, book.Date1904, book.Path, arguments, place, previewing), reply
    values = reply(1)
    marks = reply(2)
    ' Python cannot make an Excel error, so it lists each one's row, column and number.
    For i = 0 To reply(0) - 1
        values(marks(3 * i), marks(3 * i + 1)) = CVErr(marks(3 * i + 2))
    Next i
    MxCall = Fitted(values, origin)
    Exit Function
failed:
    Dim refusal(0 To 0, 0 To 1) As Variant
    refusal(0, 0) = CVErr(xlErrValue)
    refusal(0, 1) = Left$("mortxl cannot reach Python. " & Err.Description, 255)
    If Err.Number = MX_ESC Then refusal(0, 1) = "Stopped by Esc. Ctrl+Alt+F9 calculates again."
    MxCall = Fitted(refusal, origin)
End Function

' One value needs no array, and an error's cause is dropped where it has no room.
Private Function Fitted(ByVal values As Variant, ByVal origin As Range) As Variant
    Fitted = values
    If UBound(values, 1) > 0 Or UBound(values, 2) > 1 Then Exit Function
    If UBound(values, 2) = 0 Then
        Fitted = values(0, 0)
    ElseIf IsError(values(0, 0)) And VarType(values(0, 1)) = vbString And Not origin Is Nothing Then
        If Not HasRoom(origin) Then Fitted = values(0, 0)
    End If
End Function

' The function wizard greys out the toolbars. So does opening a file, hence the other two tests.
Private Function InWizard(ByVal origin As Range) As Boolean
    On Error GoTo unknown
    If ActiveCell.Address <> origin.Cells(1, 1).Address Then Exit Function
    If ActiveSheet.Name <> origin.Worksheet.Name Then Exit Function
    InWizard = Not Application.CommandBars("Standard").Controls(1).Enabled
unknown:
End Function

' Esc then raises an error that we handle. Otherwise it offers End, which would drop our events.
Public Sub MxCatchEsc()
    On Error Resume Next
    Application.EnableCancelKey = xlErrorHandler
    Err.Clear
End Sub

' A spilled cell has no formula of its own, so ask whose spill it is.
Private Function HasRoom(ByVal origin As Range) As Boolean
    Dim beside As Object
    HasRoom = origin.Columns.Count > 1
    If HasRoom Then Exit Function
    On Error GoTo none ' the sheet's last column, or an Excel that cannot spill
    Set beside = origin.Cells(1, 2)
    If beside.HasSpill Then
        HasRoom = beside.SpillParent.Address = origin.Cells(1, 1).Address
    ElseIf origin.ListObject Is Nothing And Not beside.HasFormula Then
        ' Not .Formula, which a protected sheet may hide.
        HasRoom = IsEmpty(beside.Value2) And Not beside.MergeCells
    End If
none:
End Function
